broximal_test(cauchy_fit.c)

broximal_program(table1 table1.c)
add_test(NAME table1 COMMAND table1 100 200)
broximal_memcheck(table1 100 broximal-a 0.0001)
