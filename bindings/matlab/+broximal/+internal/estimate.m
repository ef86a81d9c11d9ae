function [x, info] = estimate(estimator, data, given, graph)
    % ESTIMATE  Runs a ready-made objective on data, with name-value options. For a network,
    % graph(count of points) gives its further fields, node_count among them.
    given = broximal.internal.pairs(given);
    M = 'spd';
    if ~strcmp(estimator, 'tyler')
        [M, given] = broximal.internal.take(given, 'manifold', M);
    end
    weights = [];
    if ~any(strcmp(estimator, {'minimax', 'tyler'}))
        [weights, given] = broximal.internal.take(given, 'weights', weights);
    end
    [dim, given] = broximal.internal.take(given, 'dim', []);
    [description, data, is_rows] = ...
        broximal.internal.points(M, data, dim, strcmp(estimator, 'tyler'));
    description.estimator = estimator;
    description.data = data;
    description.weights = weights;
    [start, given] = broximal.internal.take(given, 'x0', []);
    if nargin > 3
        description = with_graph(description, graph, data);
        if is_rows
            start = start.';
        end
    end
    [description, given] = with_terms(description, given, data, start);
    start = repmat({start}, 1, ~isempty(start));

    [~, settings] = broximal.internal.options(given);
    solve = @(with) broximal_mex('solve', description, with, start{:});
    [result, info] = broximal.internal.observe(struct('M', M), @(~) struct(), settings, solve);
    x = result.x;
    if is_rows && (iscolumn(x) || nargin > 3)
        x = x.';
    end
end

function [description, given] = with_terms(description, given, data, x)
    % Any point shows the shapes of the terms' values.
    [terms, given] = broximal.internal.take(given, 'terms', []);
    [description.has_euclidean_terms, given] = broximal.internal.take(given, 'euclidean', false);
    if isempty(terms)
        return
    elseif isempty(x) && any(strcmp(description.estimator, {'tyler', 'scatter'}))
        x = eye(size(data, 1));
    elseif isempty(x) && iscell(data)
        x = data{1};
    elseif isempty(x)
        x = reshape(data(1:numel(description.point)), size(description.point));
    end
    description.terms = broximal.internal.terms(terms, x, description);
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
