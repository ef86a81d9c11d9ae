function rows = reproduce_paper(folder, dimensions)
    % REPRODUCE_PAPER  The paper's Table 1 and both figures, with the default method added.
    %
    %   rows = reproduce_paper(folder)
    %   rows = reproduce_paper(folder, dimensions)
    %
    % It writes table1.csv, table1.tex, evaluations.png and paths.png to the folder, and returns the
    % rows as a struct array. The dimensions default to 100:100:1000, which is 14 million
    % evaluations. The instances of the table are the paper's own. The paper does not give its
    % two-dimensional problem, so that one is ours.
    %
    % See also Broximal, rbppm.
    if nargin < 2
        dimensions = 100:100:1000;
    end
    if ~isfolder(folder)
        mkdir(folder);
    end
    grids = {'Broximal-F', [0.05, 0.1, 0.5]; 'Broximal-A', [1e-4, 1e-3, 1e-2]; ...
             'Broximal-P', [1e-3, 1e-2, 1e-1]; 'Proximal', [1e-3, 1e-1, 2]; ...
             'Gradient', NaN; 'Default', NaN};
    rows = [];
    for n = dimensions(:)'
        [A, x0] = paper_instance(n);
        for k = 1:size(grids, 1)
            for parameter = grids{k, 2}
                r = run_quadratic(A, x0, grids{k, 1}, parameter, 0);
                row = struct('n', n, 'method', grids{k, 1}, 'parameter', parameter, 'f', r.cost, ...
                             'gradnorm', r.gradnorm, 'outer', r.iterations, ...
                             'inner', r.inner_iterations, 'evaluations', r.costevals, ...
                             'seconds', r.time);
                fprintf('n %4d  %-10s %-6g %7d evaluations\n', n, row.method, parameter, ...
                        r.costevals);
                rows = [rows; row]; %#ok<AGROW>
            end
        end
    end
    write_tables(rows, folder);
    draw_figures(rows, folder);
end
