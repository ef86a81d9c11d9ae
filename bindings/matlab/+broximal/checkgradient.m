function report = checkgradient(problem, points)
    % CHECKGRADIENT  Compares a gradient with differences of the cost.
    %
    %   report = broximal.checkgradient(problem)
    %   report = broximal.checkgradient(problem, points)
    %
    % problem is as for rbppm. points is one point, or a cell of points that span the region to
    % check; a point that is itself a cell goes inside another. A manifold of your own needs three,
    % or M.rand. Without an output, the message is printed.
    %
    % The report has the fields passed, message (which names the likely mistake),
    % slope (of the Taylor error: 2 if right, 1 if wrong) and ratio (claimed over measured). It
    % recognises a wrong sign, a wrong factor, and a Euclidean gradient passed as problem.grad.
    % If the problem has hess or ehess, that is checked too, and hessian_error is its error.
    %
    % Example:
    %   problem = struct('M', 'euclidean', 'cost', @(x) x' * x, 'grad', @(x) x);
    %   report = broximal.checkgradient(problem, [1; 2]);
    %
    % See also rbppm.
    if nargin < 2
        points = {};
    end
    report = broximal.internal.check('gradient', problem, points, nargout == 0);
end
