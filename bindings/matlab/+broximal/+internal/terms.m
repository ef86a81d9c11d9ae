function list = terms(given, x)
    % TERMS  Describes problem.terms for the MEX file. Each gets zeros shaped like its values.
    list = given;
    if ~iscell(given)
        list = num2cell(given);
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
        if strcmp(term.kind, 'ball')
            term.zeros = 0;
        elseif strcmp(term.kind, 'bounds')
            term.zeros = zeros(numel(x), 2);
        elseif isempty(term.values)
            term = linear(term, numel(x), k);
        else
            term.zeros = zeros(size(term.values(x)));
        end
        term.group_size = size(term.zeros, 1) * ~isvector(term.zeros);
        list{k} = term;
    end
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
