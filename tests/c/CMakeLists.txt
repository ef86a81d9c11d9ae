broximal_test(arguments.c)
