function [description, x] = geometry(M, x, data)
    % GEOMETRY  Describes a manifold for the MEX file. x is a point on it, drawn if it is empty.
    % Complex data makes the manifold complex, as a complex x does.
    if isempty(x)
        if ~isstruct(M) || ~isfield(M, 'rand')
            error('broximal:argument', 'A point is needed, because the manifold has no M.rand.');
        end
        x = M.rand();
    end
    is_complex = broximal.internal.hascomplex(x) || ...
        nargin > 2 && broximal.internal.hascomplex(data);
    if ischar(M) || isa(M, 'string')
        description = named(lower(char(M)), x, is_complex);
    elseif isstruct(M) && isfield(M, 'native')
        description = M.native;
    elseif isstruct(M) && isscalar(M)
        description = hosted(M, x);
        description.complex = is_complex || draws_complex(M);
    else
        error('broximal:argument', ...
              'The manifold must be a struct or a name: see broximal.manifold.');
    end
end

function answer = draws_complex(M)
    % A point of a complex manifold may happen to be real. The caller's random numbers stay as they
    % would have been.
    answer = false;
    if isfield(M, 'rand')
        state = rng();
        restore = onCleanup(@() rng(state));
        try %#ok<TRYNC>
            answer = broximal.internal.hascomplex(M.rand());
        end
    end
end

function description = named(kind, x, is_complex)
    if any(strcmp(kind, {'hpd', 'complex'}))
        [kind, is_complex] = deal(strrep(strrep(kind, 'hpd', 'spd'), 'complex', 'euclidean'), true);
    end
    n = size(x, 1);
    if isvector(x) || any(strcmp(kind, {'euclidean', 'positive'}))
        n = numel(x);
    end
    if ~any(strcmp(kind, {'euclidean', 'positive', 'poincare', 'hyperboloid', 'spd'}))
        error('broximal:argument', ['Unknown manifold %s. The built-in ones are euclidean, ', ...
                                    'complex, positive, poincare, hyperboloid, spd and hpd.'], ...
              kind);
    elseif ~isnumeric(x) && ~islogical(x)
        error('broximal:value', 'A point of the manifold %s must be a numeric array.', kind);
    elseif strcmp(kind, 'spd') && size(x, 1) ~= size(x, 2)
        error('broximal:value', ['SPD matrices must be square, but these are %d-by-%d. For ', ...
                                 'vectors, name another manifold. The six numbers of a ', ...
                                 'tensor must be made into its 3-by-3 matrix.'], ...
              size(x, 1), size(x, 2));
    elseif strcmp(kind, 'spd') && ismatrix(x) && ...
           any(abs(imag(diag(x))) > 1e-3 * abs(real(diag(x))))
        error('broximal:value', 'The matrix is not Hermitian: its diagonal is complex.');
    end
    model = zeros(size(x));
    description = struct('kind', kind, 'n', n - strcmp(kind, 'hyperboloid'), ...
                         'point', model, 'tangent', model, ...
                         'complex', is_complex && any(strcmp(kind, {'euclidean', 'spd'})));
end

function description = hosted(M, x)
    description = struct();
    % Manopt's transp is left out: it is not isometric.
    sources = {'exp', 'log', 'inner', 'egrad2rgrad', 'paralleltransp', 'isotransp'};
    targets = {'exp', 'log', 'inner', 'egrad2rgrad', 'transport', 'transport'};
    for k = 1:numel(sources)
        if k <= 2 || isfield(M, sources{k})
            description.(targets{k}) = broximal.internal.handle(M, sources{k}, 'M');
        end
    end
    if ~isnumeric(x)
        description.exp = @(p, v) within_range(M.exp, p, v);
        if isfield(M, 'egrad2rgrad')
            description.egrad2rgrad = @(p, g) within_range(M.egrad2rgrad, p, g);
        end
    end
    description.point = x;
    description.tangent = x;
    if isfield(M, 'zerovec')
        description.tangent = M.zerovec(x);
        % A row stands for the column that the manifold works with.
        if isnumeric(x) && isvector(x) && isequal(size(x.'), size(description.tangent))
            description.point = x.';
        end
    end
end

function q = within_range(operation, p, v)
    % In a product, a built-in factor refuses a result beyond its range. The step must be shorter.
    try
        q = operation(p, v);
    catch failure
        if ~strcmp(failure.identifier, 'broximal:point')
            rethrow(failure);
        end
        q = undefined(p);
    end
end

function x = undefined(x)
    if isstruct(x)
        x = structfun(@undefined, x, 'UniformOutput', false);
    elseif iscell(x)
        x = cellfun(@undefined, x, 'UniformOutput', false);
    else
        x = NaN(size(x));
    end
end
