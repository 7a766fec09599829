// Fetches one packet and validates it with ndn-cxx: validate NAME ANCHOR-FILE
#include <iostream>
#include <ndn-cxx/face.hpp>
#include <ndn-cxx/security/validator-config.hpp>

int main(int, char** argv) {
  ndn::Face face;
  ndn::ValidatorConfig validator(face);
  validator.load("rule {\nid all\nfor data\nchecker {\ntype hierarchical\nsig-type ecdsa-sha256\n}\n}\n"
                 "trust-anchor {\ntype file\nfile-name " + std::string(argv[2]) + "\n}\n", "inline");
  int status = 1;
  auto check = [&](const auto&, const ndn::Data& data) {
    validator.validate(data, [&](const auto&) { status = 0; }, [](const auto&, const auto& error) { std::cerr << error; });
  };
  face.expressInterest(ndn::Interest(argv[1]).setCanBePrefix(true), check, nullptr, nullptr);
  face.processEvents();
  return status;
}
