package rehearsal;

import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * The first use of a lambda or of a string concatenation generates code, most of which the JDK
 * shares among all of the same shape. These are the commonest shapes.
 */
final class Linking {
    static void rehearse() {
        link("text", 1, 2L, Boolean.TRUE);
    }

    private static String link(String text, int small, long large, Object any) {
        Supplier<String> plain = () -> "-" + text;
        Function<Object, String> paired = other -> text + "-" + other;
        IntFunction<String> counted = number -> "-" + number + "-";
        Runnable idle = () -> {};

        idle.run();
        return Stream.of(plain.get(), paired.apply(any), counted.apply(small), large + "-" + large)
            .map(each -> each + "-" + text + "-" + text)
            .filter(each -> !each.isEmpty())
            .map(each -> String.format("%s", each))
            .collect(Collectors.joining());
    }
}
