function [x, it, time, itIS, nevalf, nevalg, flag, xits] = Proximal(n, x, lambda, epsopt, iprint)
    % PROXIMAL  The paper's proximal point baseline, with the interface of its authors' program.
    %
    % Each iteration minimises evalf(y) + lambda * norm(y - x)^2 / 2 by gradient descent. xits holds
    % the outer iterates as columns, from the start on. The rest is as for Broximal.
    %
    % See also Broximal, Gradient.
    narginchk(5, 5);
    r = run_method(@evalf, @evalg, n, x, epsopt, iprint, nargout > 7, 'method', 'proximal', ...
                   'proximal_parameter', lambda);
    [x, it, time, itIS, flag] = deal(r.x, r.iterations, r.time, r.inner_iterations, r.flag);
    [nevalf, nevalg, xits] = deal(r.costevals, r.gradevals, r.outer_path);
end
