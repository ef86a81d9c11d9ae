function answer = iscount(value)
    % ISCOUNT  Whether the value is one whole number above 0 that the MEX file can convert.
    answer = (isnumeric(value) || islogical(value)) && isscalar(value) && isreal(value) && ...
        value >= 1 && value <= intmax() && value == floor(value);
end
