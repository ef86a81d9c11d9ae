function result = run_method(f, g, n, x, tolerance, iprint, paths, varargin)
    % RUN_METHOD  Minimises f, whose gradient is g, under the given options of rbppm.
    if numel(x) ~= n
        error('broximal:argument', 'x has %d entries, but n is %d.', numel(x), n);
    end
    started = tic();
    problem = struct('M', 'euclidean', 'cost', f, 'grad', g);
    description = broximal.internal.describe(problem, x(:), false);
    description.cost_name = func2str(f);
    description.grad_name = func2str(g);
    [~, settings] = broximal.internal.options([{'tolgradnorm', tolerance, ...
                                                'verbosity', 2 * logical(iprint)}, varargin]);
    settings.paths = paths;
    result = broximal_mex('solve', description, settings, x);
    result.time = toc(started);
    result.flag = 2 - strcmp(result.stop, 'converged');
    % The flag says all there is to say about the iteration limit.
    if iprint || ~strcmp(result.stop, 'iteration_limit')
        broximal.internal.announce(result, settings.verbosity);
    end
end
