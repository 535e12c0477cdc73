package io.streamer.testing;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/** A server on loopback that keeps what is posted to it. */
public final class Webhook implements AutoCloseable {
  public static final String TOKEN = "T0KEN-in-the-path";

  private final List<JsonNode> posts = new CopyOnWriteArrayList<>();
  private final HttpServer server;

  /** Answers with these statuses in turn and then with the last; 0 is no answer at all. */
  public Webhook(int... statuses) throws IOException {
    server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
    server.createContext(
        "/",
        exchange -> {
          int status = statuses[Math.min(posts.size(), statuses.length - 1)];
          posts.add(Outcome.parse(new String(exchange.getRequestBody().readAllBytes(), UTF_8)));
          if (status > 0) {
            exchange.sendResponseHeaders(status, -1);
            exchange.close();
          }
        });
    server.start();
  }

  public String url() {
    return "http://127.0.0.1:" + server.getAddress().getPort() + "/" + TOKEN;
  }

  public List<JsonNode> posts() {
    return posts;
  }

  /** One field of each post. */
  public List<String> field(String name) {
    return posts.stream().map(post -> post.path(name).asText()).toList();
  }

  @Override
  public void close() {
    server.stop(0);
  }
}
