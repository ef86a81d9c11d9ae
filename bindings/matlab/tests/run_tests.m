function run_tests(name)
    % RUN_TESTS  Runs the local functions that the file of this name returns. A warning fails them.
    here = fileparts(mfilename('fullpath'));
    addpath(here, fileparts(here));
    for test = reshape(feval(name), 1, [])
        if strncmp(func2str(test{1}), 'test_', 5)
            fprintf('%s\n', func2str(test{1}));
            rng(1);
            lastwarn('');
            test{1}();
            assert(isempty(lastwarn()), 'unexpected warning: %s', lastwarn());
        end
    end
end
