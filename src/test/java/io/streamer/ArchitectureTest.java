package io.streamer;

import static com.tngtech.archunit.lang.syntax.ArchRuleDefinition.noClasses;

import com.tngtech.archunit.core.domain.JavaClasses;
import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  private static final Map<String, List<String>> MAY_USE =
      Map.of(
          "cli", List.of("job", "source", "format", "transform", "sink", "change", "config"),
          "merge", List.of("job", "change", "config"),
          "job", List.of("source", "format", "transform", "sink", "change", "config"),
          "source", List.of("format", "change", "config"),
          "transform", List.of("format", "change", "config"),
          "format", List.of("change", "config"),
          "sink", List.of("change", "config"),
          "change", List.of(),
          "config", List.of());

  @Test
  void packagesUseOnlyThoseBelowThem() {
    JavaClasses classes =
        new ClassFileImporter()
            .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
            .importPackages("io.streamer");
    noClasses()
        .that()
        .resideOutsideOfPackages(
            MAY_USE.keySet().stream().map(ArchitectureTest::tree).toArray(String[]::new))
        .should()
        .resideOutsideOfPackage("io.streamer")
        .check(classes);
    MAY_USE.forEach(
        (name, allowed) ->
            noClasses()
                .that()
                .resideInAPackage(tree(name))
                .should()
                .dependOnClassesThat()
                .resideInAnyPackage(
                    MAY_USE.keySet().stream()
                        .filter(other -> !other.equals(name) && !allowed.contains(other))
                        .map(ArchitectureTest::tree)
                        .toArray(String[]::new))
                .check(classes));
  }

  private static String tree(String name) {
    return "io.streamer." + name + "..";
  }
}
