<?xml version="1.0" encoding="UTF-8"?>
<!-- A project of its own, to copy anywhere. docs/merge-api.md says how to install what it depends on. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>io.streamer.examples</groupId>
  <artifactId>merge-api</artifactId>
  <version>1</version>

  <properties>
    <maven.compiler.release>17</maven.compiler.release>
    <project.build.sourceEncoding>UTF-8</project.build.sourceEncoding>
    <streamer.version>0.1.0</streamer.version>
  </properties>

  <dependencies>
    <dependency>
      <groupId>org.apache.spark</groupId>
      <artifactId>spark-sql_2.12</artifactId>
      <version>3.5.10</version>
      <scope>provided</scope>
      <exclusions>
        <exclusion><groupId>org.rocksdb</groupId><artifactId>*</artifactId></exclusion>
      </exclusions>
    </dependency>
    <dependency>
      <groupId>io.streamer</groupId>
      <artifactId>streamer</artifactId>
      <version>${streamer.version}</version>
    </dependency>
  </dependencies>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-resources-plugin</artifactId>
        <version>3.3.1</version>
      </plugin>
      <plugin>
        <artifactId>maven-compiler-plugin</artifactId>
        <version>3.14.1</version>
      </plugin>
      <plugin>
        <!-- mvn compile exec:exec runs the example on this machine, with its tables in target/. -->
        <groupId>org.codehaus.mojo</groupId>
        <artifactId>exec-maven-plugin</artifactId>
        <version>3.5.1</version>
        <configuration>
          <executable>${java.home}/bin/java</executable>
          <classpathScope>test</classpathScope>
          <arguments>
            <argument>--add-opens=java.base/sun.nio.ch=ALL-UNNAMED</argument>
            <argument>--add-opens=java.base/java.nio=ALL-UNNAMED</argument>
            <argument>-XX:TieredStopAtLevel=1</argument>
            <argument>-Dlog4j2.configurationFile=streamer-log4j2.properties</argument>
            <argument>-Dspark.master=local[2]</argument>
            <argument>-Dspark.driver.host=127.0.0.1</argument>
            <argument>-Dspark.ui.enabled=false</argument>
            <argument>-Dspark.sql.shuffle.partitions=2</argument>
            <argument>-Dspark.sql.extensions=org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions</argument>
            <argument>-Dspark.sql.defaultCatalog=local</argument>
            <argument>-Dspark.sql.catalog.local=org.apache.iceberg.spark.SparkCatalog</argument>
            <argument>-Dspark.sql.catalog.local.type=jdbc</argument>
            <argument>-Dspark.sql.catalog.local.uri=jdbc:sqlite:target/catalog.db</argument>
            <argument>-Dspark.sql.catalog.local.warehouse=${project.build.directory}/warehouse</argument>
            <argument>-classpath</argument>
            <classpath/>
            <argument>io.streamer.examples.MergeExample</argument>
          </arguments>
        </configuration>
      </plugin>
    </plugins>
  </build>
</project>
