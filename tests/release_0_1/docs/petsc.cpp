#include <cutspline/interop/petsc.hpp>
#include <iostream>

namespace cs = cutspline;

void work(MPI_Comm comm) {
  const auto space = cs::uniform_space<3>({{-1, -1, -1}, {1, 1, 1}}, {24, 24, 24}, 2);
  const auto domain = cs::immerse(space, cs::ball<3>({0, 0, 0}, 0.9));  // whole, on every rank
  const auto form = cs::diffusion<3>() + cs::source<3>(1.0) + cs::nitsche<3>(cs::immersed_boundary);

  const cs::petsc::Constraints<3> constraints(comm, domain);
  const cs::petsc::System system = cs::petsc::assemble(constraints, form);
  const auto u = cs::petsc::solve(constraints, system);

  const double heat =
      cs::petsc::integrate(u, [](const auto&, double value, const auto&) { return value; });
  PetscPrintf(comm, "%g after %d iterations\n", heat, u.report().iterations);
  cs::petsc::write_pvtu("ball.pvtu", u, {{"u", u}});
}

int main(int argc, char** argv) {
  PetscInitialize(&argc, &argv, nullptr, nullptr);
  try {
    work(PETSC_COMM_WORLD);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    MPI_Abort(PETSC_COMM_WORLD, 1);
  }
  return PetscFinalize();
}
