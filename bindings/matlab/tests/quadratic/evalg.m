function g = evalg(x)
    % EVALG  The gradient of evalf.
    g = [1; 10] .* x;
end
