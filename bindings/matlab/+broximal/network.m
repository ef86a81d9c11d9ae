function [x, info] = network(points, edges, varargin)
    % NETWORK  Unknown points that are tied to data points and to each other.
    %
    %   [x, info] = broximal.network(points, edges, name, value, ...)
    %
    % It minimises  sum w d(x_node, point)^p / p  +  sum lambda d(x_a, x_b)^q / q.  The points are
    % as for broximal.mean, and x holds the nodes in the same way. A row of edges names two nodes.
    % Every connected part of the graph needs a data point.
    %
    % Options, as names and values:
    %   'point_nodes'   The node that each point is tied to. Default: point k belongs to node k.
    %   'node_count'    Default: the highest node that is named.
    %   'weights'       w, one for each point. A point of weight 0 is missing. Default 1.
    %   'edge_weights'  lambda, one for all edges or one for each. Default 1.
    %   'point_power'   p, 2 (the default) or 1.
    %   'edge_power'    q, 1 (the default) or 2.
    %   'relative_gap'  How close to the minimum the cost is proved to be. Default 1e-6.
    % and 'manifold', 'dim', 'x0' and the other options of broximal.mean. info has an entry for each
    % Newton step, and its field lower_bound is a proved bound on the minimum.
    %
    % Example: two depots, each serving two towns, with a road between them.
    %   towns = [0 0 9 9; 0 4 0 4];
    %   depots = broximal.network(towns, [1 2], 'manifold', 'euclidean', ...
    %                             'point_nodes', [1 1 2 2], 'point_power', 1);
    %
    % See also broximal.denoise, broximal.gridedges.
    narginchk(2, Inf);
    given = broximal.internal.pairs(varargin);
    if ~isempty(edges) && (~ismatrix(edges) || size(edges, 2) ~= 2)
        error('broximal:argument', 'The edges must be a matrix with two columns.');
    end
    fields.edges = broximal.internal.indices(edges, 'edges');
    [owners, given] = broximal.internal.take(given, 'point_nodes', []);
    fields.point_nodes = broximal.internal.indices(owners(:), 'point_nodes');
    [fields.node_count, given] = broximal.internal.take(given, 'node_count', []);
    [fields.edge_weights, given] = broximal.internal.take(given, 'edge_weights', []);
    if isscalar(fields.edge_weights)
        fields.edge_weights = repmat(fields.edge_weights, size(edges, 1), 1);
    end
    [fields.point_power, given] = broximal.internal.choice(given, 'point_power', [2, 1]);
    [fields.edge_power, given] = broximal.internal.choice(given, 'edge_power', [1, 2]);
    [x, info] = broximal.internal.estimate('network', points, given, @(n) counted(fields, n));
end

function fields = counted(fields, point_count)
    if isempty(fields.node_count)
        fields.node_count = 1 + max([fields.edges(:); fields.point_nodes(:); ...
                                     (point_count - 1) * isempty(fields.point_nodes)]);
    else
        fields.node_count = 1 + broximal.internal.indices(fields.node_count(1), 'node_count');
    end
    % More nodes cannot all be connected to data. Leaving them out lets the library name the fault.
    fields.node_count = min(fields.node_count, 2 * (numel(fields.edges) + point_count));
end
