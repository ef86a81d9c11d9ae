function M = manifold(kind, n, copies)
    % MANIFOLD  A built-in manifold, which the solver runs natively.
    %
    %   M = broximal.manifold(kind, n)
    %   M = broximal.manifold(kind, n, copies)
    %
    %   'euclidean'    columns of n numbers
    %   'positive'     columns of n positive numbers
    %   'poincare'     hyperbolic space, as columns in the unit ball of dimension n
    %   'hyperboloid'  hyperbolic space, as columns of n + 1 numbers, time first
    %   'spd'          n-by-n positive definite matrices, with the affine-invariant metric
    %
    % With copies, a point is that many columns, or pages for 'spd'. Where a point is given, the
    % name alone will do in place of M.
    %
    % For use in a cost, M has Manopt's exp(x, v, t), log(x, y), dist(x, y), inner(x, u, v),
    % norm(x, v), isotransp(x, y, v), zerovec(x), rand() and name(). The solver does not call
    % them, so changing them has no effect on it.
    %
    % Example:
    %   M = broximal.manifold('spd', 2);
    %   d = M.dist([2 1; 1 1], diag([1 4]));
    %
    % See also rbppm.
    narginchk(2, 3);
    if nargin < 3
        copies = 1;
    end
    validateattributes(n, {'numeric'}, {'scalar', 'integer', 'positive'}, 'manifold', 'n');
    validateattributes(copies, {'numeric'}, {'scalar', 'integer', 'positive'}, 'manifold', ...
                       'copies');
    kind = lower(char(kind));
    n = double(n);
    if strcmp(kind, 'spd')
        origin = repmat(eye(n), [1, 1, copies]);
    else
        origin = zeros(n + strcmp(kind, 'hyperboloid'), copies) + strcmp(kind, 'positive');
        origin(1, :) = origin(1, :) + strcmp(kind, 'hyperboloid');
    end
    native = broximal.internal.geometry(kind, origin);
    native.n = n;

    M.native = native;
    M.name = @() sprintf('%s(%d)^%d', kind, n, copies);
    M.exp = @(x, v, varargin) broximal_mex('exp', native, x, prod([varargin{:}]) * v);
    M.log = @(x, y) broximal_mex('log', native, x, y);
    M.dist = @(x, y) broximal_mex('dist', native, x, y);
    M.inner = @(x, u, v) broximal_mex('inner', native, x, u, v);
    M.norm = @(x, v) sqrt(broximal_mex('inner', native, x, v, v));
    M.isotransp = @(x, y, v) broximal_mex('transport', native, x, y, v);
    M.zerovec = @(~) native.tangent;
    M.rand = @() broximal_mex('exp', native, origin, random_tangent(kind, size(origin)));
end

function v = random_tangent(kind, shape)
    v = randn(shape) / sqrt(shape(1));
    if strcmp(kind, 'spd')
        v = (v + permute(v, [2, 1, 3])) / 2;
    elseif strcmp(kind, 'hyperboloid')
        v(1, :) = 0;
    end
end
