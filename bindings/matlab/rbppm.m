function [x, cost, info, options] = rbppm(problem, x0, options)
    % RBPPM  Minimises a geodesically convex function by the ball-proximal point method.
    %
    %   [x, cost, info, options] = rbppm(problem)
    %   [x, cost, info, options] = rbppm(problem, x0)
    %   [x, cost, info, options] = rbppm(problem, x0, options)
    %
    % The problem is a struct in Manopt's convention. Manopt itself is not needed.
    %   M           A Hadamard manifold: a struct with exp(x, v) and log(x, y), and if present
    %               inner, egrad2rgrad, isotransp or paralleltransp, zerovec and rand. Or a
    %               built-in one: see broximal.manifold.
    %   cost        with one of grad, egrad and subgrad; or costgrad. Inf, NaN or, after the
    %               start, a complex number means "outside the domain". The forms that take a
    %               store need Manopt on the path.
    %   hess        Optional: hess(x, v), the Riemannian Hessian times v. Or ehess(x, v), the
    %               Euclidean one, which needs egrad and M.ehess2rhess or a built-in manifold.
    %   precon      Optional: precon(x, v), about the inverse of the Hessian times v.
    %   constraint  Optional: [c, g] = constraint(x), convex. The domain is where c <= 0, and g is
    %               the same kind of gradient as the cost's.
    %   terms       Optional: an array of constraints and kinks from broximal.term. With them the
    %               cost must be smooth, or may be left out.
    %
    % A point is a real array, or structs and cells of them. An empty x0 is drawn by M.rand.
    %
    % Options, with their defaults:
    %   tolgradnorm                The gradient norm that counts as converged. Without it, the run
    %                              is judged against the problem's own scale, in any units.
    %   tolcost (-Inf)             Stop at this cost.
    %   maxiter (100000)           Limits the balls. Each takes one or more evaluations.
    %   maxcostevals (Inf)         Limits the evaluations.
    %   maxtime (Inf)              Limits the seconds.
    %   verbosity (0)              1 prints the stop reason, and 2 each iteration too.
    %   statsfun                   stats = statsfun(problem, x, stats) adds fields to info.
    %   stopfun                    stop = stopfun(problem, x, info, last) ends the run.
    %   nonsmooth                  The cost has kinks. True if the problem has only subgrad.
    %   method ('broximal')        Or the paper's 'broximal_paper', 'proximal' or 'gradient'.
    %   radius_rule ('auto')       Or 'fixed', 'adaptive' or 'polyak'.
    %   radius                     The rule's parameter; alone, it means a fixed radius. Or a
    %                              function t = radius(x, stats).
    %   min_radius, max_radius     Clamp every radius but a fixed one.
    %   lower_bound (0)            For the Polyak rule: a number, or a function of (x, stats).
    %   step_accuracy (0.1)        A ball ends when its gap is this share of its decrease.
    %   proximal_parameter (1e-3)  Lambda of the proximal method.
    %   memory (30)                The steps that the quasi-Newton model remembers.
    %   bundle_size                The cuts kept for a nonsmooth or constrained cost.
    %   multipliers                For the terms, to start from: an earlier info(end).multipliers.
    %   threads (1)                For broximal.mean and its kin.
    %
    % info is a struct array from iteration 0, with the fields iter, cost, gradnorm, time, stepsize,
    % radius, gap, multiplier, linearisation_error, costevals, gradevals, and lower_bound, which is
    % -Inf except for broximal.network and broximal.denoise. info(end).stop is
    % 'converged', 'iteration_limit', 'evaluation_limit', 'time_limit', 'precision_limit',
    % 'diverged', 'infeasible', 'cancelled' or 'target_reached', and info(end).message is a sentence
    % on it. With terms, the field violation is the largest violation of a constraint, and
    % info(end).multipliers is a cell with an array for each term.
    % info(end).loosely_converged is true if it passed only the looser test for rounding.
    % info(end).hessevals counts the Hessian products. A run that did not converge warns with the
    % identifier broximal:notConverged, unless stopfun or tolcost ended it.
    %
    % Example:
    %   problem.M = 'spd';
    %   problem.cost = @(X) trace(X) - log(det(X));
    %   problem.egrad = @(X) eye(2) - inv(X);
    %   X = rbppm(problem, [8 1; 1 3]);
    %
    % See also broximal.mean, broximal.step, broximal.checkgradient, broximal.manifold.
    narginchk(1, 3);
    if nargin < 2
        x0 = [];
    end
    if nargin < 3
        options = [];
    end
    [options, settings] = broximal.internal.options(options);
    [description, x0, store_at] = broximal.internal.describe(problem, x0, options.nonsmooth);
    solve = @(with) broximal_mex('solve', description, with, x0);
    [result, info] = broximal.internal.observe(problem, store_at, settings, solve);
    x = result.x;
    cost = result.cost;
end
