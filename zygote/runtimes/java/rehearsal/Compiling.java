package rehearsal;

import java.io.IOException;
import java.io.OutputStream;
import java.io.Writer;
import java.net.URI;
import java.util.List;
import javax.tools.FileObject;
import javax.tools.ForwardingJavaFileManager;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.StandardJavaFileManager;
import javax.tools.StandardLocation;
import javax.tools.ToolProvider;

/** Runs javac from memory to nowhere. Its API promises that one task leaves the next alone. */
final class Compiling {
    /** Each costs time and memory, and a third gains little. */
    private static final int ROUNDS = 2;

    /** It is there for the parts of the language that it uses. */
    private static final String SAMPLE = String.join("\n",
        "import java.io.*;",
        "import java.nio.file.Files;",
        "import java.nio.file.Path;",
        "import java.util.*;",
        "import java.util.function.Function;",
        "import java.util.stream.Collectors;",
        "/** A sample. */",
        "public class Sample<T extends Comparable<T>> implements Runnable {",
        "    enum Kind { SHORT, LONG }",
        "    interface Source<S> { S next() throws IOException; default int size() { return 0; } }",
        "    private static final long LIMIT = 1L << 20;",
        "    private final Map<String, List<T>> items = new HashMap<>();",
        "    @Override public void run() { items.forEach((key, all) -> Collections.sort(all)); }",
        "    @SuppressWarnings(\"unchecked\") <R> R first(Function<? super T, Object> how) {",
        "        return (R) items.values().stream().flatMap(List::stream).map(how).findAny().get();",
        "    }",
        "    public static void main(String[] words) throws Exception {",
        "        var kinds = new ArrayList<Kind>();",
        "        for (String word : words) kinds.add(word.length() > 3 ? Kind.LONG : Kind.SHORT);",
        "        Source<Integer> sizes = new Source<>() {",
        "            public Integer next() { return kinds.size(); }",
        "        };",
        "        try (BufferedReader in = Files.newBufferedReader(Path.of(words[0]))) {",
        "            for (int i = 0; i < LIMIT && in.readLine() != null; i += sizes.next())",
        "                switch (kinds.get(i)) {",
        "                    case LONG: System.out.printf(\"%d%n\", i); break;",
        "                    default: throw new IllegalStateException(\"at \" + i);",
        "                }",
        "        } catch (IOException | RuntimeException e) {",
        "            System.err.println(Arrays.stream(words).collect(Collectors.joining()) + e);",
        "        }",
        "    }",
        "}");

    static void rehearse() throws IOException {
        for (int round = 0; round < ROUNDS; round++) {
            compile(ToolProvider.getSystemJavaCompiler());
        }
    }

    private static void compile(JavaCompiler javac) throws IOException {
        try (StandardJavaFileManager files = javac.getStandardFileManager(null, null, null)) {
            files.setLocation(StandardLocation.CLASS_PATH, List.of());
            var sources = List.of(new MemoryFile(SAMPLE));
            var output = new Discarding(files);
            if (!javac.getTask(Writer.nullWriter(), output, null, null, null, sources).call()) {
                throw new IllegalStateException("the sample does not compile");
            }
        }
    }
}

final class MemoryFile extends SimpleJavaFileObject {
    private final String text;

    MemoryFile(String text) {
        super(URI.create("memory:/Sample.java"), Kind.SOURCE);
        this.text = text;
    }

    @Override
    public CharSequence getCharContent(boolean ignoresErrors) {
        return text;
    }

    @Override
    public OutputStream openOutputStream() {
        return OutputStream.nullOutputStream();
    }
}

final class Discarding extends ForwardingJavaFileManager<JavaFileManager> {
    Discarding(JavaFileManager files) {
        super(files);
    }

    @Override
    public JavaFileObject getJavaFileForOutput(
            Location location, String name, JavaFileObject.Kind kind, FileObject sibling) {
        return new MemoryFile("");
    }
}
