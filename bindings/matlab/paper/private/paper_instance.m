function [A, x0] = paper_instance(n)
    % PAPER_INSTANCE  The matrix and the start behind the rows of Table 1 for dimension n.
    seed = 2026 * n;
    if exist('OCTAVE_VERSION', 'builtin')
        % Octave has MATLAB's generator, but seeds it in another way.
        state = [seed; zeros(623, 1); 1];
        for k = 1:623
            mixed = uint64(bitxor(state(k), floor(state(k) / 2^30)));
            state(k + 1) = double(mod(uint64(1812433253) * mixed + k, uint64(2^32)));
        end
        rand('state', state); %#ok<RAND>
    else
        rng(seed, 'twister');
    end
    [U, ~, ~] = svd(rand(n));
    A = U * diag(linspace(1, 1000, n)) * U';
    A = (A + A') / 2;
    x0 = 6 * rand(n, 1) - 3;
end
