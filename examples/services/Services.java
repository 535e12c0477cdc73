import io.zonky.test.db.postgres.embedded.EmbeddedPostgres;
import java.io.IOException;
import java.io.OutputStream;
import java.io.PrintStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.stream.Stream;
import kafka.server.KafkaConfig;
import kafka.server.KafkaRaftServer;
import kafka.tools.StorageTool;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.serialization.StringSerializer;
import org.apache.kafka.common.utils.Time;
import org.apache.kafka.common.utils.Utils;

/** A broker and a database on loopback, for as long as one command runs. */
public final class Services {
  private Services() {}

  public static void main(String[] command) throws Exception {
    System.err.println("Starting Kafka and PostgreSQL...");
    String brokers = "127.0.0.1:" + freePort();
    startBroker(brokers);
    fillTopics(brokers);
    int status;
    try (EmbeddedPostgres postgres =
            EmbeddedPostgres.builder()
                .setServerConfig("listen_addresses", "127.0.0.1")
                .setPGStartupWait(Duration.ofMinutes(1))
                .start();
        Connection connection = postgres.getPostgresDatabase().getConnection()) {
      connection.createStatement().execute(Files.readString(Path.of("postgres.sql")));
      ProcessBuilder child = new ProcessBuilder(command).inheritIO();
      child
          .environment()
          .putAll(
              Map.of(
                  "EXAMPLE_SERVICES",
                  "running",
                  "BROKERS",
                  brokers,
                  "POSTGRES_URL",
                  postgres.getJdbcUrl("postgres", "postgres")));
      status = child.start().waitFor();
    }
    System.exit(status);
  }

  private static void startBroker(String address) throws IOException {
    Path folder = Files.createTempDirectory("streamer-example");
    String controller = "127.0.0.1:" + freePort();
    Path file =
        Files.writeString(
            folder.resolve("server.properties"),
            String.join(
                "\n",
                "process.roles=broker,controller",
                "node.id=1",
                "listeners=PLAINTEXT://" + address + ",CONTROLLER://" + controller,
                "controller.listener.names=CONTROLLER",
                "controller.quorum.voters=1@" + controller,
                "offsets.topic.replication.factor=1",
                "log.dirs=" + folder.resolve("logs")));
    StorageTool.execute(
        new String[] {"format", "-t", Uuid.randomUuid().toString(), "-c", file.toString()},
        new PrintStream(OutputStream.nullOutputStream()));
    Properties settings = Utils.loadProps(file.toString());
    KafkaRaftServer broker = new KafkaRaftServer(KafkaConfig.fromProps(settings), Time.SYSTEM);
    Runtime.getRuntime()
        .addShutdownHook(
            new Thread(
                () -> {
                  broker.shutdown();
                  org.apache.commons.io.FileUtils.deleteQuietly(folder.toFile());
                }));
    broker.startup();
  }

  private static void fillTopics(String brokers) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers);
    try (Admin admin = Admin.create(settings);
        KafkaProducer<String, String> producer =
            new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
        Stream<Path> files = Files.list(Path.of("topics"))) {
      for (Path file : files.toList()) {
        String topic = file.getFileName().toString().replace(".jsonl", "");
        admin.createTopics(List.of(new NewTopic(topic, 1, (short) 1))).all().get();
        for (String line : Files.readAllLines(file)) {
          producer.send(new ProducerRecord<>(topic, line)).get();
        }
      }
    }
  }

  private static int freePort() throws IOException {
    try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return socket.getLocalPort();
    }
  }
}
