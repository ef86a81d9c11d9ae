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
        elseif strcmp(term.kind, 'ball')
            term.zeros = 0;
        elseif strcmp(term.kind, 'bounds')
            term.zeros = zeros(numel(x), 2);
            [term.lower, term.upper] = deal(spread(term.lower, x), spread(term.upper, x));
        else
            term.zeros = zeros(size(term.values(x)));
        end
        term.group_size = size(term.zeros, 1) * ~isvector(term.zeros);
        list{k} = term;
    end
end

function side = spread(side, x)
    if isscalar(side)
        side = repmat(side, size(x));
    end
end
