import java.io.StringReader;
import java.time.ZonedDateTime;
import java.util.logging.Logger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import javax.xml.parsers.DocumentBuilderFactory;
import org.xml.sax.InputSource;

/** Sets up as a small service would, then reports the time. */
public class Stamp {
    public static void main(String[] args) throws Exception {
        String text = Stream.of("a", "b").collect(Collectors.joining(",", "<list>", "</list>"));
        var parser = DocumentBuilderFactory.newInstance().newDocumentBuilder();
        var root = parser.parse(new InputSource(new StringReader(text))).getDocumentElement();
        Logger.getLogger("stamp").fine(String.format("%s %s", ZonedDateTime.now(), root));

        long now = System.nanoTime();
        System.out.println(now + " " + ProcessHandle.current().pid());
    }
}
