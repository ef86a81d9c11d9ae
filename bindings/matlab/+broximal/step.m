function [x, step] = step(problem, centre, radius, varargin)
    % STEP  The broximal map: minimises the cost over one geodesic ball.
    %
    %   [x, step] = broximal.step(problem, centre, radius, name, value, ...)
    %
    % The problem and the options are as for rbppm; 'step_accuracy' (0.1) is the one that matters.
    % step has the fields cost, gap (a bound on the cost's excess over the ball's minimum),
    % multiplier (the paper's theta), distance, stop, message, costevals and gradevals.
    %
    % Example:
    %   problem = struct('M', 'euclidean', 'cost', @(x) x' * x / 2, 'grad', @(x) x);
    %   x = broximal.step(problem, [3; 4], 1);
    %
    % See also rbppm.
    narginchk(3, Inf);
    if ~isnumeric(radius) || ~isscalar(radius) || ~isreal(radius)
        error('broximal:argument', 'The radius must be a positive number.');
    end
    [options, settings] = broximal.internal.options(varargin);
    settings.step_radius = full(double(radius));
    [description, centre] = broximal.internal.describe(problem, centre, options.nonsmooth);
    step = broximal_mex('step', description, settings, centre);
    x = step.x;
    step = rmfield(step, 'x');
    broximal.internal.announce(step, options.verbosity);
end
