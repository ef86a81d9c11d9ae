function list = terms(given, x, description)
    % TERMS  Describes problem.terms for the MEX file. Each gets zeros shaped like its values.
    list = given(:)';
    if ~iscell(list)
        list = num2cell(list);
    end
    for k = 1:numel(list)
        term = list{k};
        if ~isstruct(term) || ~isscalar(term) || ~all(isfield(term, {'kind', 'values', 'lower'}))
            error('broximal:argument', 'problem.terms(%d) must come from broximal.term.', k);
        elseif strcmp(term.kind, 'bounds')
            [list{k}.lower, list{k}.upper] = deal(spread(term.lower, x), spread(term.upper, x));
            x = confine(confine(x, list{k}.lower, @max), list{k}.upper, @min);
        end
    end
    for k = 1:numel(list)
        term = list{k};
        term.complex = false;
        if strcmp(term.kind, 'ball')
            term.zeros = 0;
        elseif strcmp(term.kind, 'bounds')
            term.zeros = zeros(numel(x), 2);
        elseif any(strcmp(term.kind, {'between', 'condition'}))
            term = on_matrices(term, description, k);
        elseif isempty(term.values)
            term = linear(term, numel(x), k);
        else
            values = term.values(x);
            term.zeros = zeros(size(values));
            % A complex matrix may happen to be real at the start.
            term.complex = has_matrices(term) && (description.complex || ~isreal(values));
        end
        term.group_size = group_size(term, k);
        list{k} = term;
    end
end

function answer = has_matrices(term)
    answer = any(strcmp(term.kind, {'semidefinite', 'lambda_max'}));
end

function count = group_size(term, k)
    [rows, columns, ~] = size(term.zeros);
    count = rows * ~isvector(term.zeros);
    if has_matrices(term) && rows ~= columns
        error('broximal:argument', ...
              'The values of problem.terms(%d) are %d-by-%d, but must be square.', ...
              k, rows, columns);
    elseif has_matrices(term)
        count = rows * columns * (1 + term.complex);
    end
end

function term = on_matrices(term, description, k)
    if ~isfield(description, 'kind') || ~strcmp(description.kind, 'spd')
        error('broximal:argument', ...
              ['problem.terms(%d) needs the built-in manifold ''spd'' or ''hpd''. On any ', ...
               'other, write a term of the kind ''semidefinite''.'], k);
    end
    [n, ~, pages] = size(description.point);
    term.zeros = zeros(n, n, 2, max(1, pages * isempty(term.page)));
    term.complex = description.complex;
end

function x = confine(x, side, nearest)
    % No term is evaluated outside the bounds, not even for its shape.
    if isnumeric(side) && numel(side) == numel(x)
        x(:) = nearest(x(:), double(side(:)));
    end
end

function term = linear(term, width, k)
    % The library takes A by rows, and counts from 0.
    if size(term.A, 2) ~= width
        error('broximal:argument', ...
              'problem.terms(%d).A has %d columns, but a point has %d entries.', ...
              k, size(term.A, 2), width);
    end
    term.zeros = zeros(size(term.b));
    term.complex = ~isreal(term.A) || ~isreal(term.b);
    if term.complex
        % Each row's real part is followed by its imaginary part.
        order = reshape(1:2 * numel(term.b), [], 2).';
        [A, b] = deal([real(term.A); imag(term.A)], [real(term.b(:)); imag(term.b(:))]);
        [term.A, term.b] = deal(A(order(:), :), b(order(:)));
    end
    if issparse(term.A)
        [columns, ~, entries] = find(term.A.');
        term.row_starts = [0; cumsum(full(sum(term.A ~= 0, 2)))];
        [term.columns, term.A] = deal(columns - 1, entries);
    else
        term.A = term.A.';
    end
end

function side = spread(side, x)
    if isscalar(side)
        side = repmat(side, size(x));
    end
end
