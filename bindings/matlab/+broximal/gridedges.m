function [edges, weights] = gridedges(shape, varargin)
    % GRIDEDGES  The edges between neighbouring cells of a signal, an image or a volume.
    %
    %   [edges, weights] = broximal.gridedges(shape, name, value, ...)
    %
    % shape holds the number of cells along each axis. Each row of edges names two nodes, as
    % broximal.network takes them, and has the weight 1 / spacing^edge_power.
    %
    % Options, as names and values:
    %   'mask'        A logical array of that shape. The nodes are then the cells find(mask).
    %   'spacing'     The distance between cells, for all axes or for each. Default 1.
    %   'edge_power'  1 (the default) or 2.
    %
    % Example:
    %   [edges, weights] = broximal.gridedges([3 2], 'spacing', [1 2]);
    %
    % See also broximal.network, broximal.denoise.
    narginchk(1, Inf);
    shape = 1 + broximal.internal.indices(shape(:), 'shape');
    [grid, given] = broximal.internal.cells(shape, broximal.internal.pairs(varargin));
    [grid.edge_power, given] = broximal.internal.choice(given, 'edge_power', [1, 2]);
    for name = fieldnames(given)'
        error('broximal:option', 'The option %s does not apply to this function.', name{1});
    end
    graph = broximal_mex('grid', grid, []);
    [edges, weights] = deal(graph.edges' + 1, graph.weights');
end
