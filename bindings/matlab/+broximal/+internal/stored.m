function [costgrad, store_at, invoke] = stored(problem, slope)
    % STORED  Evaluates a problem whose functions take a store, through Manopt's own accessors.
    if ~exist('getCostGrad', 'file')
        error('broximal:argument', ['A cost or gradient with extra inputs takes a store, ', ...
                                    'which needs Manopt on the path.']);
    end
    storedb = StoreDB(2);
    latest = containers.Map();
    costgrad = @(x) evaluate(problem, slope, x, storedb, latest);
    key_at = @(x) lookup(problem, slope, x, storedb, latest);
    store_at = @(x) storedb.getWithShared(key_at(x));
    invoke = @(name, x, varargin) with_store(problem.(name), [{x}, varargin], storedb, key_at(x));
end

function [cost, grad] = evaluate(problem, slope, x, storedb, latest)
    storedb.purge();
    key = storedb.getNewKey();
    latest('point') = {x, key}; %#ok<NASGU>
    if strcmp(slope, 'costgrad')
        [cost, grad] = getCostGrad(problem, x, storedb, key);
        return
    end
    cost = getCost(problem, x, storedb, key);
    if ~isnumeric(cost) || ~isscalar(cost) || ~isreal(cost) || ~isfinite(cost)
        grad = [];
    elseif strcmp(slope, 'grad')
        grad = getGradient(problem, x, storedb, key);
    elseif strcmp(slope, 'egrad')
        grad = getEuclideanGradient(problem, x, storedb, key);
    else
        grad = getSubgradient(problem, x, 0, storedb, key);
    end
end

function result = with_store(f, given, storedb, key)
    % Manopt's functions take nothing more, or a store, or the database and a key.
    switch nargin(f) - numel(given)
        case 1
            [result, store] = f(given{:}, storedb.getWithShared(key));
            storedb.setWithShared(store, key);
        case 2
            result = f(given{:}, storedb, key);
        otherwise
            result = f(given{:});
    end
end

function key = lookup(problem, slope, x, storedb, latest)
    entry = latest('point');
    if ~isequal(entry{1}, x)
        evaluate(problem, slope, x, storedb, latest);
        entry = latest('point');
    end
    key = entry{2};
end
