function report = checkconvexity(problem, points)
    % CHECKCONVEXITY  Tests the subgradient inequality along sampled geodesics.
    %
    %   report = broximal.checkconvexity(problem)
    %   report = broximal.checkconvexity(problem, points)
    %
    % problem is as for rbppm. points is one point, or a cell of points that span the region to
    % check; a point that is itself a cell goes inside another. A manifold of your own needs three,
    % or M.rand. Without an output, the message is printed.
    %
    % The report has the fields passed, message (which names the likely mistake),
    % violation and witness: if the check fails, a cell of the two points where it fails most.
    %
    % Example:
    %   problem = struct('M', 'euclidean', 'cost', @(x) cos(x), 'grad', @(x) -sin(x));
    %   report = broximal.checkconvexity(problem, 0);
    %
    % See also rbppm.
    if nargin < 2
        points = {};
    end
    report = broximal.internal.check('convexity', problem, points, nargout == 0);
end
