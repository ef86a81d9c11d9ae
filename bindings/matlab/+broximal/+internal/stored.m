function [costgrad, store_at] = stored(problem, slope)
    % STORED  Evaluates a problem whose functions take a store, through Manopt's own accessors.
    if ~exist('getCostGrad', 'file')
        error('broximal:argument', ['A cost or gradient with extra inputs takes a store, ', ...
                                    'which needs Manopt on the path.']);
    end
    storedb = StoreDB(2);
    latest = containers.Map();
    costgrad = @(x) evaluate(problem, slope, x, storedb, latest);
    store_at = @(x) lookup(problem, slope, x, storedb, latest);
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
    if ~isnumeric(cost) || ~isscalar(cost) || ~isfinite(cost)
        grad = [];
    elseif strcmp(slope, 'grad')
        grad = getGradient(problem, x, storedb, key);
    elseif strcmp(slope, 'egrad')
        grad = getEuclideanGradient(problem, x, storedb, key);
    else
        grad = getSubgradient(problem, x, 0, storedb, key);
    end
end

function store = lookup(problem, slope, x, storedb, latest)
    entry = latest('point');
    if ~isequal(entry{1}, x)
        evaluate(problem, slope, x, storedb, latest);
        entry = latest('point');
    end
    store = storedb.getWithShared(entry{2});
end
