// The C++ headers take any contiguous container, such as Eigen's.
#include "expect.hpp"
#include <Eigen/Dense>
#include <array>
#include <cstring>

using namespace broximal;

int main() {
  const Manifold spd = Manifold::spd(2);
  Eigen::Matrix<double, 2, 4> data;
  data << 16, 0, 1, 0, 0, 1, 0, 81;
  const double weights[] = {1, 3};
  Objective mean = Objective::mean(spd, data, weights);
  Eigen::MatrixXd x = Eigen::MatrixXd::Identity(2, 2);
  EXPECT(Solver(mean).solve(x).converged() && is_close(x, {2, 0, 0, 27}, 1e-4));
  mean.set_data(data);
  EXPECT(is_close(estimate(mean), std::array<double, 4>{4, 0, 0, 9}));
  EXPECT(is_close(spd.geodesic(data.leftCols(2), data.rightCols(2), 0.5), {4, 0, 0, 9}));
  EXPECT(std::strstr(thrown_by<Error>([&] { spd.validate(data.row(0)); }).what(), "contiguous"));
  EXPECT(std::strstr(thrown_by<Error>([&] { spd.validate(data); }).what(), "8 entries"));
}
