function draw_figures(rows, folder)
    % DRAW_FIGURES  Draws evaluations against n, and the paths on a quadratic in the plane.
    draw(@() evaluations(rows), [8, 4.5], fullfile(folder, 'evaluations.png'));
    draw(@paths, [12, 4], fullfile(folder, 'paths.png'));
end

function draw(content, inches, file)
    canvas = figure('visible', 'off', 'paperunits', 'inches', 'paperposition', [0, 0, inches]);
    closer = onCleanup(@() close(canvas));
    content();
    print(canvas, '-dpng', '-r90', file);
end

function evaluations(rows)
    curves = {'Broximal-A', 1e-3, '-s'; 'Broximal-P', 1e-2, '-d'; 'Proximal', 1e-3, '-^'; ...
              'Gradient', NaN, '-v'; 'Default', NaN, '-o'};
    labels = cell(1, size(curves, 1));
    for k = 1:size(curves, 1)
        [name, parameter, style] = curves{k, :};
        chosen = ...
            rows(strcmp({rows.method}, name) & ([rows.parameter] == parameter | isnan(parameter)));
        semilogy([chosen.n], [chosen.evaluations], style, 'linewidth', 1.5);
        hold('on');
        labels{k} = strrep(sprintf('%s %g', name, parameter), ' NaN', '');
    end
    ylim([30, 3e5]);
    xlabel('n');
    ylabel('function evaluations');
    legend(labels, 'location', 'east');
end

function paths()
    A = [8, 6; 6, 8];
    x0 = [-2.6; 1.2];
    [u, v] = meshgrid(linspace(-3, 1, 80), linspace(-1, 3, 80));
    heights = (A(1, 1) * u.^2 + 2 * A(1, 2) * u .* v + A(2, 2) * v.^2) / 2;
    names = {'Gradient', 'Broximal-A', 'Default'};
    for k = 1:numel(names)
        r = run_quadratic(A, x0, names{k}, 0.1, 2);
        route = [x0, r.inner_path];
        if isempty(r.inner_path)
            route = r.outer_path;
        end
        subplot(1, 3, k);
        contour(u, v, heights, (0.5:0.75:7).^2, 'linecolor', [0.75, 0.75, 0.75]);
        hold('on');
        plot(route(1, :), route(2, :), '.-', 'color', [0.1, 0.4, 0.7], 'linewidth', 1.5);
        plot(r.outer_path(1, :), r.outer_path(2, :), 'o', 'color', [0.8, 0.2, 0.1]);
        axis('square');
        title(sprintf('%s: %d evaluations', names{k}, r.costevals));
    end
end
