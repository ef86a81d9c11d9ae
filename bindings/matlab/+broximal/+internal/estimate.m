function [x, info] = estimate(estimator, data, given)
    % ESTIMATE  Runs a ready-made objective on data, with name-value options.
    given = broximal.internal.pairs(given);
    if isempty(data)
        error('broximal:argument', 'There are no points: the data is empty.');
    end
    M = 'spd';
    if ~strcmp(estimator, 'tyler')
        [M, given] = take(given, 'manifold', M);
    end
    weights = [];
    if any(strcmp(estimator, {'mean', 'median'}))
        [weights, given] = take(given, 'weights', weights);
    end
    if strcmp(estimator, 'tyler') && ismatrix(data)
        model = zeros(size(data, 1));
    else
        model = first_point(M, data);
    end
    description = broximal.internal.geometry(M, model);
    description.estimator = estimator;
    description.data = data;
    description.weights = weights;
    [start, given] = take(given, 'x0', []);
    start = repmat({start}, 1, ~isempty(start));

    [options, settings] = broximal.internal.options(given);
    solve = @(with) broximal_mex('solve', description, with, start{:});
    [result, info] = ...
        broximal.internal.observe(struct('M', M), options, @(~) struct(), settings, solve);
    x = result.x;
end

function [value, record] = take(record, name, value)
    if isfield(record, name)
        value = record.(name);
        record = rmfield(record, name);
    end
end

function x = first_point(M, data)
    if iscell(data)
        x = data{1};
    elseif ~isnumeric(data) && ~islogical(data) || ndims(data) > 3
        error('broximal:value', 'The points must be a cell, or an array of at most 3 dimensions.');
    elseif isstruct(M) && isfield(M, 'native')
        x = M.native.point;
        if size(data, 1) ~= size(x, 1) || size(x, 2) > 1 && size(data, 2) ~= size(x, 2)
            error('broximal:value', 'Each point must be %d-by-%d.', size(x, 1), size(x, 2));
        end
    elseif ~ismatrix(data)
        x = data(:, :, 1);
    elseif strcmpi(M, 'spd')
        x = data;
    else
        x = data(:, 1);
    end
end
