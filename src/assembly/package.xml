<?xml version="1.0" encoding="UTF-8"?>
<!-- target/streamer-VERSION.tar.gz, which needs only Java. -->
<assembly xmlns="http://maven.apache.org/ASSEMBLY/2.2.0">
  <id>package</id>
  <formats><format>tar.gz</format></formats>
  <files>
    <file>
      <source>target/streamer.jar</source>
      <outputDirectory>lib</outputDirectory>
    </file>
  </files>
  <fileSets>
    <fileSet>
      <directory>${project.basedir}</directory>
      <outputDirectory>/</outputDirectory>
      <includes>
        <include>bin/streamer</include>
        <include>examples/*/run</include>
      </includes>
      <fileMode>0755</fileMode>
    </fileSet>
    <fileSet>
      <directory>${project.basedir}</directory>
      <outputDirectory>/</outputDirectory>
      <includes>
        <include>README.md</include>
        <include>LICENSE</include>
        <include>NOTICE</include>
        <include>bin/jvm.options</include>
        <include>conf/streamer.properties</include>
        <include>conf/alerts.yml</include>
        <include>docs/**</include>
        <include>examples/**</include>
      </includes>
      <excludes>
        <exclude>examples/*/run</exclude>
        <!-- What running the examples leaves. -->
        <exclude>examples/**/target/**</exclude>
        <exclude>examples/**/warehouse/**</exclude>
      </excludes>
    </fileSet>
    <fileSet>
      <directory>${spark.jars}</directory>
      <outputDirectory>lib/spark</outputDirectory>
    </fileSet>
  </fileSets>
</assembly>
