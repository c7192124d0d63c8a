#include "cutspline/io/decimal.hpp"

#include <bit>
#include <cstdint>
#include <cstdio>
#include <random>

#include "support/catch.hpp"

TEST_CASE("both ways to read a decimal give back every printed double, and refuse the rest") {
  using cutspline::detail::read_decimal;
  using cutspline::detail::read_decimal_with_strtod;
  for (const auto read : {read_decimal, read_decimal_with_strtod}) {
    std::mt19937_64 random(3);
    double value = 0;
    int wrong = 0;
    for (int trial = 0; trial < 5000; ++trial) {
      const auto given = std::bit_cast<double>(random());
      char word[32];
      std::snprintf(word, sizeof(word), "%.17g", given);
      if (std::isnormal(given) && !(read(word, value) && value == given)) ++wrong;
    }
    CHECK(wrong == 0);
    CHECK((read("-.5E+1", value) && value == -5));
    CHECK((read("5.", value) && value == 5));
    CHECK((read("0e99999999999999999999", value) && value == 0));
    for (const char* word : {"", "-", ".", "1e", "1e+", "1.2.3", "1,5", " 1", "+1", "0x10", "nan",
                             "inf", "1e999", "1e-999"}) {
      CAPTURE(word);
      CHECK_FALSE(read(word, value));
    }
  }
}
