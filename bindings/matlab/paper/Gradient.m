function [x, it, time, nevalf, nevalg, flag, xits] = Gradient(n, x, tol, iprint)
    % GRADIENT  The paper's gradient descent baseline, with the interface of its authors' program.
    %
    % It takes Armijo steps until norm(evalg(x)) <= tol. xits holds the iterates as columns, from
    % the start on. The rest is as for Broximal.
    %
    % See also Broximal, Proximal.
    narginchk(4, 4);
    r = run_method(@evalf, @evalg, n, x, tol, iprint, nargout > 6, 'method', 'gradient');
    [x, it, time, flag] = deal(r.x, r.iterations, r.time, r.flag);
    [nevalf, nevalg, xits] = deal(r.costevals, r.gradevals, r.outer_path);
end
