function [x, info] = estimate(estimator, data, given, graph)
    % ESTIMATE  Runs a ready-made objective on data, with name-value options. For a network,
    % graph(count of points) gives its further fields, node_count among them.
    given = broximal.internal.pairs(given);
    if isempty(data)
        error('broximal:argument', 'There are no points: the data is empty.');
    end
    M = 'spd';
    if ~strcmp(estimator, 'tyler')
        [M, given] = broximal.internal.take(given, 'manifold', M);
    end
    weights = [];
    if ~any(strcmp(estimator, {'minimax', 'tyler'}))
        [weights, given] = broximal.internal.take(given, 'weights', weights);
    end
    [dim, given] = broximal.internal.take(given, 'dim', []);
    [data, is_rows] = oriented(data, dim, M, strcmp(estimator, 'tyler'));
    if strcmp(estimator, 'tyler')
        model = zeros(size(data, 1));
    else
        model = first_point(M, data);
    end
    description = broximal.internal.geometry(M, model);
    description.estimator = estimator;
    description.data = data;
    description.weights = weights;
    [start, given] = broximal.internal.take(given, 'x0', []);
    if nargin > 3
        description = with_graph(description, graph, data);
        if is_rows
            start = start';
        end
    end
    start = repmat({start}, 1, ~isempty(start));

    [~, settings] = broximal.internal.options(given);
    solve = @(with) broximal_mex('solve', description, with, start{:});
    [result, info] = broximal.internal.observe(struct('M', M), @(~) struct(), settings, solve);
    x = result.x;
    if is_rows && (iscolumn(x) || nargin > 3)
        x = x';
    end
end

function description = with_graph(description, graph, data)
    % The nodes are laid out as the data is.
    node = description.point;
    if iscell(data)
        [node, layout] = deal({node}, 1);
    elseif iscolumn(node)
        layout = 1;
    else
        layout = [1, 1];
    end
    fields = graph(numel(data) / numel(node));
    for name = fieldnames(fields)'
        description.(name{1}) = fields.(name{1});
    end
    description.nodes = repmat(node, [layout, max(fields.node_count, 1)]);
end

function [data, is_rows] = oriented(data, dim, M, is_samples)
    % Moves the dimension that counts the points to the end.
    is_vectors = ~iscell(data) && ismatrix(data) && (is_samples || ~strcmpi(M, 'spd'));
    is_rows = is_vectors && isequal(dim, 1);
    if ~isempty(dim)
        if iscell(data) || ~isnumeric(dim) || ~isscalar(dim) || ~any(dim == 1:3 - is_samples)
            error('broximal:option', ['The option dim must be 1, 2 or 3: the dimension of an ', ...
                                      'array along which the points lie.']);
        end
        last = max([ndims(data), dim, 3 - is_vectors]);
        data = permute(data, [setdiff(1:last, dim), dim]);
    end
    if is_samples && size(data, 2) < size(data, 1)
        error('broximal:argument', ['There are fewer samples than variables. Is the matrix ', ...
                                    'transposed? Samples are columns, or rows with ''dim'', 1.']);
    elseif isempty(dim) && is_vectors && ~isstruct(M) && size(data, 1) > size(data, 2)
        warning('broximal:ambiguousShape', ['The columns are taken as %d points of %d ', ...
                                            'coordinates. Pass ''dim'', 2 to confirm that, or ', ...
                                            '''dim'', 1 if the rows are the points.'], ...
                size(data, 2), size(data, 1));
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
