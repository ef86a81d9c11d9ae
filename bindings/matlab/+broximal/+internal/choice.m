function [value, given] = choice(given, name, choices)
    % CHOICE  Takes an option that must be one of a few numbers. The first is its default.
    [value, given] = broximal.internal.take(given, name, choices(1));
    if ~(isnumeric(value) || islogical(value)) || ~isscalar(value) || ~any(value == choices)
        error('broximal:option', 'The option %s must be one of %s.', name, mat2str(choices));
    end
    value = double(value);
end
