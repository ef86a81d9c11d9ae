function f = evalf(x)
    % EVALF  The tests' objective for the paper's interface.
    f = sum([1; 10] .* x.^2) / 2;
end
