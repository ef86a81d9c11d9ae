function result = run_quadratic(A, x0, name, parameter, paths)
    % RUN_QUADRATIC  Minimises x' * A * x / 2 by the method with this name in Table 1.
    paper = {'method', 'broximal_paper', 'radius', parameter, 'radius_rule'};
    switch name
        case 'Broximal-F'
            options = [paper, {'fixed'}];
        case 'Broximal-A'
            options = [paper, {'adaptive'}];
        case 'Broximal-P'
            options = [paper, {'polyak'}];
        case 'Proximal'
            options = {'method', 'proximal', 'proximal_parameter', parameter};
        case 'Gradient'
            options = {'method', 'gradient'};
        otherwise
            options = {};
    end
    result = run_method(@(x) x' * (A * x) / 2, @(x) A * x, numel(x0), x0, 1e-6, false, paths, ...
                        options{:});
end
