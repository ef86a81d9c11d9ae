function M = manifold(kind, n, copies, c)
    % MANIFOLD  A built-in manifold, which the solver runs natively.
    %
    %   M = broximal.manifold(kind, n)
    %   M = broximal.manifold(kind, n, copies)
    %   M = broximal.manifold(kind, n, copies, c)
    %
    %   'euclidean'    columns of n numbers
    %   'complex'      columns of n complex numbers
    %   'positive'     columns of n positive numbers
    %   'poincare'     hyperbolic space, as columns in the unit ball of dimension n
    %   'hyperboloid'  hyperbolic space, as columns of n + 1 numbers, time first
    %   'spd'          n-by-n positive definite matrices, with the affine-invariant metric
    %   'hpd'          the same, but complex and Hermitian
    %
    % With copies, a point is that many columns, or pages for matrices. With c, hyperbolic space has
    % the curvature -c: the ball has the radius 1/sqrt(c). Where a point is given, the name alone
    % will do in place of M.
    %
    % M has Manopt's exp, log, dist, inner, norm, isotransp, egrad2rgrad, ehess2rhess, zerovec,
    % rand and the like, so it serves in a cost, in productmanifold and in Manopt's own solvers.
    % Given M itself, rbppm does not call them, so changing them has no effect on it.
    %
    % Example:
    %   M = broximal.manifold('spd', 2);
    %   d = M.dist([2 1; 1 1], diag([1 4]));
    %
    % See also rbppm.
    narginchk(2, 4);
    if nargin < 3
        copies = 1;
    end
    validateattributes(n, {'numeric'}, {'scalar', 'integer', 'positive'}, 'manifold', 'n');
    validateattributes(copies, {'numeric'}, {'scalar', 'integer', 'positive'}, 'manifold', ...
                       'copies');
    kind = lower(char(kind));
    n = double(n);
    if nargin < 4
        c = 1;
    elseif ~any(strcmp(kind, {'poincare', 'hyperboloid'}))
        error('broximal:argument', 'Only hyperbolic space takes a curvature.');
    end
    validateattributes(c, {'numeric'}, {'scalar', 'real', 'positive'}, 'manifold', 'c');
    is_matrices = any(strcmp(kind, {'spd', 'hpd'}));
    if is_matrices
        origin = repmat(eye(n), [1, 1, copies]);
    else
        origin = zeros(n + strcmp(kind, 'hyperboloid'), copies) + strcmp(kind, 'positive');
        origin(1, :) = origin(1, :) + strcmp(kind, 'hyperboloid') / sqrt(double(c));
    end
    native = broximal.internal.geometry(kind, origin);
    native.n = n;
    native.c = double(c);

    M.native = native;
    M.name = @() sprintf('%s(%d)^%d', kind, n, copies);
    M.exp = @(x, v, varargin) broximal_mex('exp', native, x, prod([varargin{:}]) * v);
    M.log = @(x, y) broximal_mex('log', native, x, y);
    M.dist = @(x, y) broximal_mex('dist', native, x, y);
    M.inner = @(x, u, v) broximal_mex('inner', native, x, u, v);
    M.norm = @(x, v) sqrt(broximal_mex('inner', native, x, v, v));
    M.isotransp = @(x, y, v) broximal_mex('transport', native, x, y, v);
    M.zerovec = @(~) native.tangent;
    M.proj = @(x, v) broximal_mex('proj', native, x, v);
    direction = @() M.proj(origin, noise(native)) / sqrt(native.c * size(origin, 1));
    M.rand = @() broximal_mex('exp', native, origin, direction());
    M.egrad2rgrad = @(x, g) converted_gradient(native, x, g);
    M.ehess2rhess = @(x, g, h, v) broximal_mex('ehess2rhess', native, x, g, h, v);
    M.retr = M.exp;
    M.transp = M.isotransp;
    M.lincomb = @linear_combination;
    M.tangent = M.proj;
    M.randvec = @(x) unit(M.norm, x, M.log(x, M.rand()));
    parts = 1 + native.complex;
    M.dim = @() copies * (parts * n + is_matrices * (parts * n * (n - 3) / 2 + n));
    M.typicaldist = @() sqrt(M.dim());
end

function g = converted_gradient(native, x, partials)
    % Partials that are not finite mark a trial point outside the domain, which is no error.
    g = NaN(size(native.tangent));
    if all(isfinite(partials(:)))
        g = broximal_mex('egrad2rgrad', native, x, partials);
    end
end

function v = linear_combination(~, a, u, b, w)
    v = a * u;
    if nargin > 3
        v = v + b * w;
    end
end

function v = unit(norm_at, x, v)
    v = v / norm_at(x, v);
end

function v = noise(native)
    v = randn(size(native.point));
    if native.complex
        v = complex(v, randn(size(v)));
    end
end
