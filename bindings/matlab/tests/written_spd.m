function M = written_spd()
    % WRITTEN_SPD  SPD matrices as a user would write them, with the fewest fields.
    M.exp = @(X, V) symmetric(X * expm(X \ V));
    M.log = @(X, Y) symmetric(X * real(logm(X \ Y)));
    M.inner = @(X, U, V) trace((X \ U) * (X \ V));
end

function S = symmetric(A)
    S = (A + A') / 2;
end
