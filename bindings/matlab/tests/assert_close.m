function assert_close(actual, expected, tolerance)
    % ASSERT_CLOSE  The sizes are equal, and the entries agree relative to the largest expected.
    assert(isequal(size(actual), size(expected)), 'the size is %s', mat2str(size(actual)));
    difference = norm(actual(:) - expected(:), Inf);
    scale = norm(expected(:), Inf);
    assert(difference <= tolerance * (scale + (scale == 0)), 'the difference is %g', difference);
end
