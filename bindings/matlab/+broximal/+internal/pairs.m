function record = pairs(given)
    % PAIRS  A struct of options, from nothing, a struct, or a cell of names and values.
    if iscell(given) && isscalar(given)
        given = given{1};
    end
    record = struct();
    if isstruct(given) && isscalar(given)
        record = given;
    elseif iscell(given) && mod(numel(given), 2) == 0
        for k = 1:2:numel(given)
            if ~(ischar(given{k}) || isa(given{k}, 'string')) || ~isvarname(char(given{k}))
                error('broximal:option', 'Option number %d has no valid name.', (k + 1) / 2);
            end
            record.(lower(char(given{k}))) = given{k + 1};
        end
    elseif ~isempty(given)
        error('broximal:option', 'Options must be a struct, or names and values in pairs.');
    end
end
