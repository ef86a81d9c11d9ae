function [value, record] = take(record, name, value)
    % TAKE  Removes an option from a struct and returns it, or else the default value.
    if isfield(record, name)
        value = record.(name);
        record = rmfield(record, name);
    end
end
