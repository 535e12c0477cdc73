package io.streamer.transform;

import io.streamer.change.Reject;
import io.streamer.config.Spelling;
import io.streamer.config.TransformConfig;
import io.streamer.config.TransformSettings;
import io.streamer.format.Evidence;
import io.streamer.format.value.Layout;
import io.streamer.format.value.Misfit;
import io.streamer.format.value.Values;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * Reads inputs and evaluates formulas, noting what each record proves of the names and the types
 * that they expect.
 */
final class Witness {
  private final Evidence evidence;
  private final Set<String> optional;
  private final Set<Object> proven = Collections.newSetFromMap(new IdentityHashMap<>());

  Witness(Evidence evidence, TransformConfig config) {
    this.evidence = evidence;
    this.optional = config.optionalFields().stream().map(Layout::fold).collect(Collectors.toSet());
  }

  static String unknownName(Input input, String setting, Scope scope) {
    return setting
        + " reads "
        + input.path()
        + ", which the data has never had."
        + (input.named() == 1 ? Spelling.suggest(input.field(), scope.names()) : "")
        + " If it is only missing so far, list it in "
        + TransformSettings.OPTIONAL_FIELDS
        + ".";
  }

  /**
   * The value of an input, null if it is missing. Only an upsert is {@code whole} enough for that
   * to raise a doubt.
   */
  Typed read(Input input, Scope scope, String setting, boolean whole) {
    Typed value = input.read(scope);
    if (!proven.contains(input)) {
      String path = Layout.fold(input.path());
      if (value != null && (input.named() == 1 || !value.equals(Typed.ABSENT))) {
        proven.add(input);
        evidence.prove("field " + path);
      } else if (value == null
          && whole
          && !optional.contains(path)
          && !optional.contains(input.field())) {
        evidence.doubt("field " + path, () -> unknownName(input, setting, scope));
      }
    }
    return value == null ? Typed.ABSENT : value;
  }

  /**
   * The formula's result; if it is a {@code condition}, that must be true, false or null.
   *
   * @throws Misfit if it fails on these values
   */
  Typed evaluate(Formula formula, List<Typed> values, boolean condition, boolean whole) {
    try {
      Typed result = formula.evaluate(values);
      if (condition && result.value() != null && !(result.value() instanceof Boolean)) {
        throw new Formula.Mistyped(
            "it gives " + Values.show(result.value()) + ", not true or false");
      }
      if (result.value() != null) {
        prove(formula);
      }
      return result;
    } catch (Formula.Mistyped e) {
      if (whole && !proven.contains(formula)) {
        evidence.doubt(
            "expression " + formula.id(),
            () -> formula.setting() + " does not suit the data: " + e.getMessage() + ".");
      }
      throw new Misfit(Reject.Fault.EXPRESSION, String.valueOf(e.getMessage()));
    }
  }

  private void prove(Formula formula) {
    if (proven.add(formula)) {
      evidence.prove("expression " + formula.id());
    }
  }
}
