function report = checkmanifold(M, points)
    % CHECKMANIFOLD  Tests that a manifold is consistent, and has no positive curvature.
    %
    %   report = broximal.checkmanifold(M)
    %   report = broximal.checkmanifold(M, points)
    %
    % M is as for rbppm. points is one point, or a cell of points that span the region to
    % check; a point that is itself a cell goes inside another. A manifold of your own needs three,
    % or M.rand. Without an output, the message is printed.
    %
    % The report has the fields passed, message (which names the likely mistake),
    % inverse_error (exp and log), symmetry_error (distance), transport_error and violation (the
    % comparison inequality).
    %
    % Example:
    %   report = broximal.checkmanifold(broximal.manifold('spd', 3));
    %
    % See also rbppm.
    if nargin < 2
        points = {};
    end
    report = broximal.internal.check('manifold', struct('M', M), points, nargout == 0);
end
