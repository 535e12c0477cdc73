package io.streamer;

import static com.tngtech.archunit.library.Architectures.layeredArchitecture;

import com.tngtech.archunit.core.importer.ClassFileImporter;
import com.tngtech.archunit.core.importer.ImportOption;
import org.junit.jupiter.api.Test;

class ArchitectureTest {
  @Test
  void packagesUseOnlyThoseBelowThem() {
    layeredArchitecture()
        .consideringOnlyDependenciesInLayers()
        .layer("cli")
        .definedBy("io.streamer.cli..")
        .layer("job")
        .definedBy("io.streamer.job..")
        .layer("source")
        .definedBy("io.streamer.source..")
        .layer("format")
        .definedBy("io.streamer.format..")
        .layer("table")
        .definedBy("io.streamer.table..")
        .layer("transform")
        .definedBy("io.streamer.transform..")
        .layer("merge")
        .definedBy("io.streamer.merge..")
        .layer("sink")
        .definedBy("io.streamer.sink..")
        .layer("change")
        .definedBy("io.streamer.change..")
        .layer("config")
        .definedBy("io.streamer.config..")
        .whereLayer("cli")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("merge")
        .mayNotBeAccessedByAnyLayer()
        .whereLayer("transform")
        .mayOnlyAccessLayers("format", "change", "config")
        .whereLayer("table")
        .mayOnlyAccessLayers("change", "config")
        .whereLayer("source")
        .mayOnlyAccessLayers("table", "format", "change", "config")
        .whereLayer("format")
        .mayOnlyAccessLayers("change", "config")
        .whereLayer("sink")
        .mayOnlyAccessLayers("table", "change", "config")
        .whereLayer("change")
        .mayNotAccessAnyLayer()
        .whereLayer("config")
        .mayNotAccessAnyLayer()
        .check(
            new ClassFileImporter()
                .withImportOption(ImportOption.Predefined.DO_NOT_INCLUDE_TESTS)
                .importPackages("io.streamer"));
  }
}
