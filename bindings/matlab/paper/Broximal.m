function [x, it, time, itIS, nevalf, nevalg, flag, xits, xitsOUT] = Broximal(n, x, param, ...
                                                                             Radius_type, ...
                                                                             epsopt, iprint)
    % BROXIMAL  The paper's ball-proximal method, with the interface of its authors' program.
    %
    % It minimises evalf(x), whose gradient is evalg(x). Both come from the path.
    %
    %   n, x         The dimension, and the start.
    %   Radius_type  1: the radius is param. 2: param * norm(g). 3: param * f / norm(g), Polyak's
    %                rule for a minimum of 0.
    %   epsopt       The gradient norm that counts as solved.
    %   iprint       Whether to print the iterations.
    %
    %   it, itIS        Outer and inner iterations.
    %   time            Seconds.
    %   nevalf, nevalg  Calls of evalf and evalg.
    %   flag            1: solved. 2: not solved; any cause but the iteration limit also warns.
    %   xits            The accepted inner iterates, as columns.
    %   xitsOUT         The outer iterates, from the start on.
    %
    % See also Proximal, Gradient, rbppm.
    narginchk(6, 6);
    if ~isnumeric(Radius_type) || ~isscalar(Radius_type) || ~any(Radius_type == 1:3)
        error('broximal:argument', 'Radius_type must be 1 (fixed), 2 (adaptive) or 3 (Polyak).');
    end
    rules = {'fixed', 'adaptive', 'polyak'};
    r = run_method(@evalf, @evalg, n, x, epsopt, iprint, 2 * (nargout > 7), ...
                   'method', 'broximal_paper', 'radius_rule', rules{Radius_type}, 'radius', param);
    [x, it, time, itIS, flag] = deal(r.x, r.iterations, r.time, r.inner_iterations, r.flag);
    [nevalf, nevalg, xits, xitsOUT] = deal(r.costevals, r.gradevals, r.inner_path, r.outer_path);
end
