function zero_based = indices(given, name)
    % INDICES  Checks that each row holds whole numbers from 1, and counts them from 0 in columns.
    if ~isnumeric(given) || ~isreal(given)
        error('broximal:argument', '%s must hold whole numbers.', name);
    end
    given = full(double(given));
    bad = find(any(~(given >= 1 & given <= flintmax & given == floor(given)), 2), 1);
    if ~isempty(bad)
        error('broximal:argument', '%s(%d) is out of range: it holds %s, and counts from 1.', ...
              name, bad, mat2str(given(bad, :)));
    end
    zero_based = given' - 1;
end
