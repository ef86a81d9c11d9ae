function [shape, info] = tyler(samples, varargin)
    % TYLER  Tyler's M-estimator of shape, with determinant 1.
    %
    %   [shape, info] = broximal.tyler(samples, name, value, ...)
    %
    % The samples are the columns of an n-by-N matrix, already centred. Only their directions
    % matter, so the estimate suits heavy tails. It exists if no subspace of dimension k holds
    % a share of k/n of them or more.
    %
    % Options, as names and values:
    %   'dim'       1 if the samples are rows.
    %   'x0'        A start, in place of the built-in one.
    %   'terms'     Constraints and kinks from broximal.term. With 'euclidean', true their
    %               gradients are Euclidean.
    % and those of rbppm, such as 'tolgradnorm' and 'threads'. info is as for rbppm, and
    % a run that did not converge warns.
    %
    % Example:
    %   shape = broximal.tyler([3 0 3 3; 0 1 1 -1]);
    %
    % See also broximal.scatter, rbppm, broximal.mean.
    if ~isnumeric(samples) || ~ismatrix(samples)
        error('broximal:argument', 'The samples must be a numeric matrix.');
    end
    [shape, info] = broximal.internal.estimate('tyler', samples, varargin);
end
